site_name: Pricemaker
site_dir: build/manual
strict: true
use_directory_urls: false # so that the built pages open from a folder, with no server

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

nav:
  - index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/public-data.md
  - Guides:
      - guides/decision.md
      - guides/linked-hours.md
      - guides/methods.md
      - guides/report.md
      - guides/python.md
      - guides/cluster.md
  - Reference:
      - reference/study-file.md
      - reference/grids.md
      - reference/pypsa.md
      - reference/series.md
      - reference/commands.md
      - reference/outputs.md
      - reference/limits.md
      - reference/measurements.md
      - reference/glossary.md
  - Theory:
      - theory/maths.md
      - theory/architecture.md
      - theory/paper.md
      - theory/regions.md
      - theory/mpec.md
      - theory/errata.md
