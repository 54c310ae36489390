Table 1: chip C1
* The values, and where they come from, are in process.inc.
.include process.inc
.param flops=4839 period=6.02n width=3.6m height=5.4m seed=4 clusters=4 spread=0.06 background=0.3 target=81p
.measure skew_before param=clk.skew_before
.measure skew_after param=clk.skew_after goal=81p
.measure cut param={1 - skew_after/skew_before}
.measure dummies param=clk.dummies
.measure final_buffers param={clk.trunks*clk.stage2 - dummies} goal=308
.measure pin_share param={clk.pins/clk.load}
.measure skew_sensitivity param=clk.skew_sensitivity
.measure dummies_sensitivity param=clk.dummies_sensitivity
.end
