# Runs standard_small, and publishes its leaderboard beside the manual. In the repository's
# settings, set the source of Pages to GitHub Actions first.
name: Leaderboard

on: workflow_dispatch

permissions:
  contents: read

concurrency: pages

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make docs
      - run: .venv/bin/seizurebench reproduce --only standard_small --fetch jobs=-1
      - name: Rank our runs with any that were submitted
        run: |
          mkdir -p submissions
          mapfile -t packs < <(find submissions -name '*.zip')
          .venv/bin/seizurebench report workdir=runs "${packs[@]}" \
            --experiment standard_small --output build/docs/leaderboard
      - uses: actions/upload-pages-artifact@v4
        with:
          path: build/docs

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      id-token: write
      pages: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
