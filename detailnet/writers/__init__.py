"""Plans, comparisons and packs as folders of files."""
