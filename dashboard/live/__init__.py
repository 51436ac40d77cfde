"""The plots that change at every iteration, one a file. They use Bokeh alone, so the report shares them."""
