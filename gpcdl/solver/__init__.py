"""The start, sparse coding, the dictionary update and the loop over them."""
