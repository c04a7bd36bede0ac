"""From the field logs of many nodes to one timeline, a link table and a page."""
