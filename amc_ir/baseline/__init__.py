"""`--baseline`: reading an earlier report, finding each program in it, and saying what has changed."""
