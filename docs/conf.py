"""The manual: ``make docs`` writes it to build/manual."""

project = "floquetry"
copyright = "2026, the floquetry contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "object, BaseException, Exception"}
