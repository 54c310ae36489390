Tables 1 and 2, and Fig. 12: chip A
* The values, and where they come from, are in process.inc.
.include process.inc
.param flops=69290 period=7.5n width=9.5m height=9m seed=2 clusters=12 spread=0.12 background=0.1 target=100p
.param node=0.25u stages=3 predrivers=2
.measure skew_before param=clk.skew_before goal=136p tol=0.3
.measure skew_after param=clk.skew_after goal=100p
.measure dummies param=clk.dummies goal=755
.measure cut param={1 - skew_after/skew_before} goal={1 - 100/136}
.measure is_cut_by_a_quarter param={cut >= 0.25} goal=1 tol=0
.measure densest param=clk.densest goal=51
.measure stage1 param=clk.stage1 goal=8
.measure stage2 param=clk.stage2 goal=30
.measure stage3 param=clk.stage3 goal=520
.measure pin_share param={clk.pins/clk.load}
.measure earliest_shift param={clk.earliest - clk.earliest_before} goal=38p
.measure latest_shift param={clk.latest - clk.latest_before} goal=2p
.measure skew_sensitivity param=clk.skew_sensitivity
.measure dummies_sensitivity param=clk.dummies_sensitivity
.end
