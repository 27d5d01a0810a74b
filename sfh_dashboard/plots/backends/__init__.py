"""Ways to draw a `Chart`: Bokeh for the dashboard and the report, HoloViews for notebooks, Matplotlib for papers."""
