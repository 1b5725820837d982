"""Questions to a stored result, with a folder for each. All ask through `views`."""
