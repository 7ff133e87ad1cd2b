"""From rejection rates to tables, figures and the comparison with the paper."""
