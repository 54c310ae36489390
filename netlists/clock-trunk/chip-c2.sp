Table 1: chip C2
* The values, and where they come from, are in process.inc.
.include process.inc
.param flops=16577 period=6.02n width=5m height=5.5m seed=3 clusters=6 spread=0.15 background=0.5 target=48p
.measure skew_before param=clk.skew_before
.measure skew_after param=clk.skew_after goal=48p
.measure cut param={1 - skew_after/skew_before}
.measure dummies param=clk.dummies
.measure final_buffers param={clk.trunks*clk.stage2 - dummies} goal=608
.measure pin_share param={clk.pins/clk.load}
.measure skew_sensitivity param=clk.skew_sensitivity
.measure dummies_sensitivity param=clk.dummies_sensitivity
.end
