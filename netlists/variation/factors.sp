§7.2 and §7.3: what the variance comes from, at each node
* The values, and where they come from, are in process.inc.
.include process.inc
xi0 in i1 local
xi1 i1 i2 local
xi2 i2 i3 local
xi3 i3 i4 local
xi4 i4 i5 local
xg0 in g1 far
xg1 g1 g2 far
xg2 g2 g3 far
xg3 g3 g4 far
xg4 g4 g5 far
xp in out path
.pathdelay intermediate from=in to=i4
.pathdelay global from=in to=g4
.pathdelay path from=in to=out
.step monte=1000
.step param node list 100 70 50
.measure t_intermediate param=intermediate.delay
.measure t_global param=global.delay
.measure t_path param=path.delay
.measure monte gates_intermediate param={share(t_intermediate, lg, tox, vth, vdd)}
.measure monte wires_intermediate param={share(t_intermediate, ww, tw, hw)}
.measure monte gates_global param={share(t_global, lg, tox, vth, vdd)}
.measure monte wires_global param={share(t_global, ww, tw, hw)}
.measure monte gates_path param={share(t_path, lg, tox, vth, vdd)}
.measure monte wires_path param={share(t_path, ww, tw, hw)}
.measure monte share_lg param={share(t_path, lg)}
.measure monte share_vdd param={share(t_path, vdd)}
.measure monte share_vth param={share(t_path, vth)}
.measure monte share_tox param={share(t_path, tox)}
.measure monte share_ww param={share(t_path, ww)}
.measure monte share_tw param={share(t_path, tw)}
.measure monte share_hw param={share(t_path, hw)}
.figure step title="Gates against wires" xlabel="process node (nm)" ylabel="share of the delay's variance"
+ "gates, intermediate wiring"=gates_intermediate "gates, global wiring"=gates_global "gates, whole path"=gates_path
+ style=dashes color=1
+ "wires, intermediate wiring"=wires_intermediate "wires, global wiring"=wires_global "wires, whole path"=wires_path
.figure step title="The whole path, by parameter" xlabel="process node (nm)" ylabel="share of the delay's variance"
+ "gate length"=share_lg supply=share_vdd threshold=share_vth "oxide thickness"=share_tox
+ style=dashes "wire width"=share_ww "wire thickness"=share_tw "wire height"=share_hw
.end
