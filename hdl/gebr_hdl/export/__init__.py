"""From a component to Verilog that people can read.

Amaranth's own Verilog goes through a netlist, which loses the source's structure and most of its
names. So this writes from the elaborated statements: `scopes` finds the modules and their nets,
`lowering` and `behaviour` turn statements into `expressions`, and `printer` writes each module.
`gebr prove` checks the result against Amaranth's netlist.
"""
