"""What the columns of any table mean: which are the ends and the weight, and which values they may hold."""
