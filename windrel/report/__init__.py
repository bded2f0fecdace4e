"""The results as one page. `page.render_report` makes it, and `sections/` says what is in it."""
