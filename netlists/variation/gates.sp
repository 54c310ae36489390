§3.3: the spread of Rd in an inverter, a NAND and a NOR
* The values, and where they come from, are in process.inc.
.include process.inc
* Published: an edge of 5 % of the period. Assumed: a period of 1 ns.
.include cells.inc
.param edge=50p hold=150p
.step monte=500
.measure monte spread_inv_rise param={3*sigma(inv_rise)/mean(inv_rise)}
.measure monte spread_inv_fall param={3*sigma(inv_fall)/mean(inv_fall)}
.measure monte spread_nand_rise param={3*sigma(nand_rise)/mean(nand_rise)}
.measure monte spread_nand_fall param={3*sigma(nand_fall)/mean(nand_fall)}
.measure monte spread_nor_rise param={3*sigma(nor_rise)/mean(nor_rise)}
.measure monte spread_nor_fall param={3*sigma(nor_fall)/mean(nor_fall)}
.measure monte spread_nand_b_rise param={3*sigma(nand_b_rise)/mean(nand_b_rise)}
.measure monte spread_nand_b_fall param={3*sigma(nand_b_fall)/mean(nand_b_fall)}
.measure monte spread_nor_b_rise param={3*sigma(nor_b_rise)/mean(nor_b_rise)}
.measure monte spread_nor_b_fall param={3*sigma(nor_b_fall)/mean(nor_b_fall)}
* The paper's findings, on the edge that each stack drives.
.measure monte nand_over_inverter param={spread_nand_fall/spread_inv_fall} goal=1.065
.measure monte nor_over_inverter param={spread_nor_rise/spread_inv_rise} goal=1.065
.measure monte nand_b_over_a param={spread_nand_b_fall/spread_nand_fall} goal=1.055
.measure monte nor_b_over_a param={spread_nor_b_rise/spread_nor_rise} goal=1.055
.figure monte style=histogram xlabel="output slew" xunit=s inv_rise nand_rise nor_rise
.figure monte style=histogram xlabel="output slew" xunit=s inv_fall nand_fall nor_fall
.end
