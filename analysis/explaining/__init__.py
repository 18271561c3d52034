"""Questions to a network by label: `network` holds it, `influences` needs nothing more, and
`explainer` adds what needs the agents' evidence.
"""
