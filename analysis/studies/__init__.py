"""What many groups give: a table of their results, and the pooled evidence."""
