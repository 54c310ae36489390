Fig. 17: mutual inductance of the 2.2 inch pair, up to a tenth of a wavelength
* The values, and where they come from, are in board.inc.
.include board.inc
p1 a1 0 port=1
p2 a2 0 port=2
x2 a1 a2 pair size=1 w=0.1m exact=1
p3 a3 0 port=3
p4 a4 0 port=4
x4 a3 a4 pair size=1 w=0.4m exact=1
p5 a5 0 port=5
p6 a6 0 port=6
x6 a5 a6 pair size=1 w=0.9m exact=1
p7 a7 0 port=7
p8 a8 0 port=8
x8 a7 a8 pair size=1 w=0.1m exact=0
p9 a9 0 port=9
p10 a10 0 port=10
x10 a9 a10 pair size=1 w=0.4m exact=0
p11 a11 0 port=11
p12 a12 0 port=12
x12 a11 a12 pair size=1 w=0.9m exact=0
.sp lin 21 45meg {tenth_wave(1)}
.figure
+ "0.1 mm, filaments"=m(2,1)
+ "0.4 mm, filaments"=m(4,3)
+ "0.9 mm, filaments"=m(6,5)
+ style=dashes color=1
+ "0.1 mm, Grover"=m(8,7)
+ "0.4 mm, Grover"=m(10,9)
+ "0.9 mm, Grover"=m(12,11)
.end
