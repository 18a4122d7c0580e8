"""The formats: terminal, HTML, Markdown, LaTeX, CSV and figure files."""
