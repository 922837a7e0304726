project = "triqs_ded"
author = "The triqs_ded developers"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "alabaster"
html_theme_options = {"page_width": "1100px"}
html_show_copyright = False
