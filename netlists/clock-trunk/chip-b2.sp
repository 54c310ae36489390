Tables 1 and 2, and Fig. 15: chip B2
* The values, and where they come from, are in process.inc.
.include process.inc
.param flops=2822 period=5n width=3m height=6.6m seed=52 clusters=8 spread=0.023 background=0.05 target=54p
.save v(clk.ff0) v(clk.ff1) v(clk.ff2) v(clk.ff3)
.tran 5p {period}
.measure skew_before param=clk.skew_before goal=92p tol=0.3
.measure skew_after param=clk.skew_after goal=54p
.measure dummies param=clk.dummies goal=69
.measure cut param={1 - skew_after/skew_before} goal={1 - 54/92}
.measure is_cut_by_a_quarter param={cut >= 0.25} goal=1 tol=0
.measure densest param=clk.densest goal=33
.measure stage1 param=clk.stage1 goal=8
.measure stage2 param=clk.stage2 goal=145
.measure pin_share param={clk.pins/clk.load}
.measure earliest_shift param={clk.earliest - clk.earliest_before} goal=42p
.measure latest_shift param={clk.latest - clk.latest_before} goal=4p
.measure skew_sensitivity param=clk.skew_sensitivity
.measure dummies_sensitivity param=clk.dummies_sensitivity
.end
