site_name: asmc-bridge
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [site.css]
hooks: [manual/hooks.py]
watch: [README.md, CONTRIBUTING.md, asmc_bridge, plugins]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 4
            show_bases: false
            show_root_toc_entry: false
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start:
      - Overview: index.md
      - installing.md
      - tutorial.md
      - method.md
      - benchmarks.md
  - How to:
      - from-mrbayes.md
      - selecting.md
      - partitions.md
      - constraints.md
      - clocks.md
      - sites.md
      - resuming.md
      - clusters.md
      - summarising.md
      - comparing.md
      - simulating.md
      - plugins.md
      - likelihood.md
      - paper.md
  - Reference:
      - commands.md
      - input.md
      - models.md
      - priors.md
      - choosing.md
      - moves.md
      - mrbayes-commands.md
      - output.md
      - limits.md
      - checks.md
      - python.md
      - plugin-api.md
  - Development:
      - architecture.md
      - contributing.md
