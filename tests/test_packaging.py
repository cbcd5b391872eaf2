"""The wheel, an install from git, and the container files."""

import json
import os
import shutil
import subprocess
import sys

import httpx
import pytest
import yaml
from compose_spec import PyCompose

from benchmarks.cases import PAPER_BATCH
from tests.support.cluster import COMPOSE, PROGRAMS, ROOT
from tests.support.servers import eventually, free_port


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def source(tmp_path):
    """Just what the Dockerfile copies, so that its build is tried too."""
    copy = tmp_path / "source"
    shutil.copytree(
        ROOT / "bellwether", copy / "bellwether", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    author = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (["init"], ["add", "."], [*author, "commit", "--message=Copy"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_install_works_in_a_folder_with_its_own_app_py(package, source, tmp_path, require):
    require("git")
    site, lab = tmp_path / "site", tmp_path / "lab"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        package(source),
    )
    shutil.rmtree(source)
    lab.mkdir()
    for name in ("app", "worker", "migrations"):
        (lab / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    there = {"cwd": lab, "env": os.environ | {"PYTHONPATH": os.pathsep.join([str(lab), str(site)])}}
    assert run(
        sys.executable, "-c", "import bellwether; print(bellwether.__file__)", **there
    ).startswith(str(site))

    command, port = site / "bin" / "bellwether", free_port()
    detection = json.loads(
        run(command, "detect", PAPER_BATCH, "--json", "--seed=1", "--backend=exact", **there)
    )
    assert detection["tally"]["entangled"] == 3
    with subprocess.Popen([command, "serve", "--port", str(port)], **there) as server:
        try:
            url = f"http://127.0.0.1:{port}"
            eventually(lambda: httpx.get(f"{url}/readyz").is_success, ignoring=httpx.TransportError)
            for path in ("/", "/docs", "/static/main.js", f"/detections/{detection['id']}"):
                assert httpx.get(url + path).is_success, path
        finally:
            server.terminate()


def test_the_compose_file_parses_and_exposes_only_the_api_on_loopback():
    compose = PyCompose.from_yaml(
        yaml.safe_dump(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))
    )
    compose.validate()
    assert set(compose.service_names()) == {"api", "worker", "migrate", "postgres", "redis"}
    assert {name: s["ports"] for name, s in COMPOSE.items() if "ports" in s} == {
        "api": ["127.0.0.1:8000:8000"]
    }
    for name, service in COMPOSE.items():
        assert name == "migrate" or (
            service["healthcheck"] and service["restart"] == "unless-stopped"
        )


def test_the_dockerfile_passes_hadolint_and_is_not_root():
    assert run(PROGRAMS / "hadolint", "--failure-threshold=style", ROOT / "Dockerfile") == ""
    assert "\nUSER 10001\n" in (ROOT / "Dockerfile").read_text()
