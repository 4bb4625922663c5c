"""The spots, the supply and the prices that pay best, judged on the site as it is built."""
