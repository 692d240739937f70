site_name: mendp
site_description: Optimal maintenance policies by dynamic programming
use_directory_urls: false  # so that the site also opens from a folder, with no server

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]

nav:
  - index.md
  - Tutorials: [plan.md, theorems.md]
  - Stating a problem: [problems.md, python.md, extending.md, inspection.md]
  - Records and plans: [tables.md, records.md, fleets.md, report.md]
  - Evidence: [checks.md, papers.md, beyond.md, performance.md]
  - The engine: [mdp.md, hidden.md]
  - How it works: [method.md, general-method.md, architecture.md]
  - reference.md

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.superfences

# The site fetches nothing. Unless a script of this name is given, the offline plugin links to one on the web.
extra:
  polyfills: [iframe-worker.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            show_source: false
            show_submodules: false
            show_root_toc_entry: false
            show_bases: false
            separate_signature: true
