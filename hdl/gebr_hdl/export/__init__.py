"""From a component to the files that users get."""
