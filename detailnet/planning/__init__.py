"""The pipeline, which connects the stages. Its public names are those of `detailnet`."""
