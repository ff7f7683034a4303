"""Jobs that run single methods of the papers on a problem, for those who study them."""
