Fig. 13: the skew of the trunks over the number of flip-flops
* The rows are the five chip decks, and chip D. The last column is published, from Table 1; for the rest see process.inc.
* D's published skew is that of a clock tree from another tool. Here D gets trunks, on an assumed die and placement like A's.
.include process.inc
.param compare=0
.data chips
flops period width height seed clusters spread background node stages predrivers target published
2581 5n 2.4m 3.8m 10 4 0.034 0.05 0.18u 2 1 68p 68p
2822 5n 3m 6.6m 52 8 0.023 0.05 0.18u 2 1 54p 54p
4839 6.02n 3.6m 5.4m 4 4 0.06 0.3 0.18u 2 1 81p 81p
16577 6.02n 5m 5.5m 3 6 0.15 0.5 0.18u 2 1 48p 48p
69290 7.5n 9.5m 9m 2 12 0.12 0.1 0.25u 3 2 100p 100p
82313 8.33n 9.5m 9m 2 12 0.12 0.1 0.18u 3 2 100p 373p
.enddata
.step data=chips
.measure skew_before param=clk.skew_before
.measure skew param=clk.skew_after goal={published}
.figure step log=x xlabel=flip-flops ylabel="skew after repair" yunit=s style=dots
+ "our trunks"=skew "paper: trunks, and a tree for the last"=published
.end
