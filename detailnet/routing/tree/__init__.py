"""The MV network as it grows: who joins, on which conductor, and who pays."""
