§3.2: how a cell's resistance follows its input's slew
* The values, and where they come from, are in process.inc.
.include process.inc
* Assumed: a nominal edge of 50 ps. Rd is the output's slew over C·ln 9, so a is its relative slope, and b is 1 - a.
.include cells.inc
.param slew=1 edge={50p*slew} hold=150p
.step param slew 0.5 1.5 0.25
.measure step inv_rise_nominal find inv_rise at=1
.measure step a_inv_rise deriv par('inv_rise/inv_rise_nominal') at=1 goal=0.3978
.measure step inv_fall_nominal find inv_fall at=1
.measure step a_inv_fall deriv par('inv_fall/inv_fall_nominal') at=1 goal=0.445
.measure step nand_rise_nominal find nand_rise at=1
.measure step a_nand_rise deriv par('nand_rise/nand_rise_nominal') at=1 goal=0.4295
.measure step nand_fall_nominal find nand_fall at=1
.measure step a_nand_fall deriv par('nand_fall/nand_fall_nominal') at=1 goal=0.2969
.measure step nor_rise_nominal find nor_rise at=1
.measure step a_nor_rise deriv par('nor_rise/nor_rise_nominal') at=1 goal=0.2182
.measure step nor_fall_nominal find nor_fall at=1
.measure step a_nor_fall deriv par('nor_fall/nor_fall_nominal') at=1 goal=0.4584
.measure step nand_b_rise_nominal find nand_b_rise at=1
.measure step a_nand_b_rise deriv par('nand_b_rise/nand_b_rise_nominal') at=1 goal=0.4357
.measure step nand_b_fall_nominal find nand_b_fall at=1
.measure step a_nand_b_fall deriv par('nand_b_fall/nand_b_fall_nominal') at=1 goal=0.2724
.measure step nor_b_rise_nominal find nor_b_rise at=1
.measure step a_nor_b_rise deriv par('nor_b_rise/nor_b_rise_nominal') at=1 goal=0.237
.measure step nor_b_fall_nominal find nor_b_fall at=1
.measure step a_nor_b_fall deriv par('nor_b_fall/nor_b_fall_nominal') at=1 goal=0.4634
.figure step ylabel="Rd over its nominal value"
+ inv_rise={inv_rise/inv_rise_nominal}
+ inv_fall={inv_fall/inv_fall_nominal}
+ nand_rise={nand_rise/nand_rise_nominal}
+ nand_fall={nand_fall/nand_fall_nominal}
+ nor_rise={nor_rise/nor_rise_nominal}
+ nor_fall={nor_fall/nor_fall_nominal}
.end
