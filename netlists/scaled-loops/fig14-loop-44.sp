Fig. 14: self inductance of the 4.4 inch loop, up to a tenth of a wavelength
* The values, and where they come from, are in board.inc.
.include board.inc
p1 a1 0 port=1
x1 a1 loop size=2 w=0.1m exact=1
p2 a2 0 port=2
x2 a2 loop size=2 w=0.4m exact=1
p3 a3 0 port=3
x3 a3 loop size=2 w=0.9m exact=1
p4 a4 0 port=4
x4 a4 loop size=2 w=1.9m exact=1
p5 a5 0 port=5
x5 a5 loop size=2 w=0.1m exact=0
p6 a6 0 port=6
x6 a6 loop size=2 w=0.4m exact=0
p7 a7 0 port=7
x7 a7 loop size=2 w=0.9m exact=0
p8 a8 0 port=8
x8 a8 loop size=2 w=1.9m exact=0
.sp lin 21 45meg {tenth_wave(2)}
.figure
+ "0.1 mm, filaments"=l(1)
+ "0.4 mm, filaments"=l(2)
+ "0.9 mm, filaments"=l(3)
+ "1.9 mm, filaments"=l(4)
+ style=dashes color=1
+ "0.1 mm, Grover"=l(5)
+ "0.4 mm, Grover"=l(6)
+ "0.9 mm, Grover"=l(7)
+ "1.9 mm, Grover"=l(8)
.end
