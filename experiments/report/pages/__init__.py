"""Self-contained HTML pages, with figures drawn by Plotly.

Start at `flight_page`; the Jinja templates are in `web/`.
"""
