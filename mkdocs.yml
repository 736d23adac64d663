site_name: detailnet
site_description: Least-cost electrification design, from building footprints to poles and mini-grids
site_dir: build/manual
strict: true
use_directory_urls: false # so that the pages open from a folder; only the search needs a server
exclude_docs: |
  *.py
  __pycache__/
  out/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # nothing is fetched from the network
  features: [navigation.sections, navigation.footer, content.code.copy]

hooks: [docs/hooks.py]

markdown_extensions:
  - abbr
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            filters: public
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - browser.md
      - first-district.md
      - one-village.md
  - How to:
      - editing.md
      - python.md
      - from-onsset.md
      - defaults.md
      - comparing.md
      - reports.md
      - drawings.md
      - country.md
      - several-machines.md
  - Methods:
      - settlements.md
      - joining.md
      - people.md
      - demand-and-costs.md
      - distribution.md
      - electrical.md
      - clearances.md
      - cost-raster.md
      - routing.md
      - minigrids.md
      - finance.md
      - other-methods.md
      - validation.md
      - performance.md
  - Reference:
      - glossary.md
      - inputs.md
      - weather-and-loads.md
      - settings.md
      - outputs.md
      - api.md
      - references.md
      - architecture.md
