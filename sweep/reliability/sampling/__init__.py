"""Each sampler, and the proposals that `auto` learns."""
