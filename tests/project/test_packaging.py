"""The wheel, an install from git, and the container files."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields

import httpx
import pytest
import yaml
from compose_spec import PyCompose

from bellwether.settings import Settings
from benchmarks.cases import PAPER_BATCH
from tests.support.cluster import COMPOSE, PROGRAMS, ROOT
from tests.support.servers import eventually, free_port


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def source(tmp_path):
    """Just what the Dockerfile copies, so that its build is tried too."""
    copy = tmp_path / "source"
    for folder in re.findall(r"^COPY (\w+) \./\1$", (ROOT / "Dockerfile").read_text(), re.M):
        assert f"!{folder}" in (ROOT / ".dockerignore").read_text().split()
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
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
    for module in ("bellwether", "bellwether.app.api", "bellwether.worker.broker"):
        script = f"import {module} as found; print(found.__file__)"
        assert run(sys.executable, "-c", script, **there).startswith(str(site))
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"bellwether", "bin"}

    command, port = site / "bin" / "bellwether", free_port()
    assert "2 of 4 states are proved" in run(command, "demo", "--backend=exact", **there)
    run(command, "examples", **there)
    shipped = run("git", "ls-files", "examples", cwd=ROOT).split()
    assert [name for name in shipped if not (lab / name).exists()] == ["examples/__init__.py"]
    detection = json.loads(
        run(command, "detect", PAPER_BATCH, "--json", "--seed=1", "--backend=exact", **there)
    )
    assert detection["tally"]["entangled"] == 3
    with subprocess.Popen([command, "serve", "--port", str(port)], **there) as server:
        try:
            url = f"http://127.0.0.1:{port}"
            eventually(lambda: httpx.get(f"{url}/readyz").is_success, ignoring=httpx.TransportError)
            for path in (
                "/",
                "/docs",
                "/static/examples/counts.csv",
                f"/detections/{detection['id']}",
            ):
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


def test_compose_passes_on_every_setting_and_the_docs_list_it():
    names = {field.name.upper() for field in fields(Settings)} - {"GIVEN_BACKENDS", "RUN_OPTIONS"}
    documented = set(re.findall(r"`([A-Z_]+)`", (ROOT / "docs/guides/server.md").read_text()))
    assert names <= documented
    for service, not_its_own in (("api", "HEARTBEAT_FILE"), ("worker", "ALLOW_UNAUTHENTICATED")):
        passed = {name.removeprefix("BELLWETHER_") for name in COMPOSE[service]["environment"]}
        assert names - passed == {not_its_own}


def test_a_clone_that_is_not_installed_finds_its_three_top_level_folders():
    """As after `pip install .`, when Python is started in the clone and so prefers it."""
    script = (
        "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'Editable' not in repr(f)]\n"
        "import bellwether.migrations.upgrade as found; print(found.__file__)"
    )
    assert run(sys.executable, "-c", script, cwd=ROOT).startswith(str(ROOT / "migrations"))


def test_the_dockerfile_passes_hadolint_and_is_not_root():
    assert run(PROGRAMS / "hadolint", "--failure-threshold=style", ROOT / "Dockerfile") == ""
    assert "\nUSER 10001\n" in (ROOT / "Dockerfile").read_text()
