site_name: Bellwether
site_description: Which of these states are really entangled, and how good are they?
site_dir: build/site
use_directory_urls: false # so that it opens from a folder, with no server
strict: true
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
exclude_docs: site/
hooks: [docs/site/hooks.py]
extra_css: [manual.css]
extra: { generator: false }

theme:
  name: material
  font: false # which would come from another host
  logo: icon.svg
  favicon: icon.svg
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: white, accent: teal }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black, accent: teal }

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences

nav:
  - Overview: index.md
  - Start:
      - tutorial.md
      - guides/interfaces.md
  - Notebooks:
      - examples/notebooks/sweep.md
      - examples/notebooks/w_state.md
      - examples/notebooks/swapping.md
      - examples/notebooks/chsh.md
      - examples/notebooks/device_health.md
  - In a photonics lab:
      - guides/counts.md
      - guides/bench.md
  - On a quantum computer:
      - guides/circuits.md
      - guides/devices.md
      - guides/ibm.md
      - guides/providers.md
  - Sharing:
      - guides/publishing.md
      - guides/server.md
  - Why you can trust it:
      - method.md
      - guarantees.md
      - benchmarks.md
      - reproduction.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/options.md
      - reference/results.md
      - reference/http.md
      - reference/files.md
      - reference/layouts.md
      - reference/backends.md
      - reference/glossary.md
      - Proofs:
          - proofs/live.md
          - proofs/apparatus.md
          - proofs/recorded.md
          - proofs/paper.md
  - Developing:
      - CONTRIBUTING.md
      - architecture.md
