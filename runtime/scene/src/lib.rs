//! Display and values to draw list; hit tests; the painters.
