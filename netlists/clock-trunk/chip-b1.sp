Tables 1 and 2, and Fig. 14: chip B1
* The values, and where they come from, are in process.inc.
.include process.inc
.param flops=2581 period=5n width=2.4m height=3.8m seed=10 clusters=4 spread=0.034 background=0.05 target=68p
.save v(clk.ff0) v(clk.ff1) v(clk.ff2) v(clk.ff3)
.tran 5p {period}
.measure skew_before param=clk.skew_before goal=96p tol=0.3
.measure skew_after param=clk.skew_after goal=68p
.measure dummies param=clk.dummies goal=13
.measure cut param={1 - skew_after/skew_before} goal={1 - 68/96}
.measure is_cut_by_a_quarter param={cut >= 0.25} goal=1 tol=0
.measure densest param=clk.densest goal=31
.measure stage1 param=clk.stage1 goal=4
.measure stage2 param=clk.stage2 goal=83
.measure pin_share param={clk.pins/clk.load}
.measure earliest_shift param={clk.earliest - clk.earliest_before} goal=31p
.measure latest_shift param={clk.latest - clk.latest_before} goal=3p
.measure skew_sensitivity param=clk.skew_sensitivity
.measure dummies_sensitivity param=clk.dummies_sensitivity
.end
