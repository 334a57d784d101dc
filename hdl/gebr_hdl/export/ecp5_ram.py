"""The ECP5's form of a RegisteredRam. Yosys never infers a block RAM's output register.

The pins are wired as Yosys wires those of an inferred RAM. Only REGMODE differs.
"""

from .phrasing import wrapped


def macro(prefix: str) -> str:
    return f"{prefix}__USES_DP16KD"


def module_name(prefix: str) -> str:
    return f"{prefix}__dp16kd_ram"


def definition(prefix: str) -> str:
    return f"""\
// Under Yosys's synthesis, RAMs are ECP5 block RAMs with their own output registers. Every other
// tool, and every simulator, gets plain Verilog that has the same timing.
`ifdef YOSYS
`ifdef SYNTHESIS
`define {macro(prefix)}
`endif
`endif
"""


def _pins(pin: str, wire: str, count: int, start: int = 0) -> str:
    return " ".join(f".{pin}{at}({wire}[{start + at}])," for at in range(count))


def module(prefix: str) -> str:
    groups = [_pins("ADA", "write_pins", 14), _pins("ADB", "read_pins", 14)]
    groups += [_pins("DIA", "d", 18), _pins("DIB", "d", 18, 18)]
    groups += [_pins("DOA", "a", 18), _pins("DOB", "b", 18)]
    pins = "\n".join(line for group in groups for line in wrapped(group, 4))
    return f"""
`ifdef {macro(prefix)}
// Block RAMs side by side, each as wide as the depth allows. Port A writes, and port B reads.
module {module_name(prefix)} #(
    parameter WIDTH = 1,
    parameter ADDRESS_BITS = 1
) (
    input  wire clk,
    input  wire write_enable,
    input  wire [ADDRESS_BITS-1:0] write_address,
    input  wire [WIDTH-1:0] write_data,
    input  wire read_enable,
    input  wire [ADDRESS_BITS-1:0] read_address,
    input  wire output_enable,
    input  wire clears,
    output wire [WIDTH-1:0] read_data
);
  // The address takes the high pins. Of the others, the lowest are a wide port's byte enables.
  localparam SHIFT = ADDRESS_BITS < 9 ? 5 : 14 - ADDRESS_BITS;
  localparam PORT_BITS = SHIFT < 3 ? 1 << SHIFT : 9 << SHIFT - 3;
  localparam COUNT = (WIDTH + PORT_BITS - 1) / PORT_BITS;
  // The word is spread evenly, which leaves each RAM the fewest wires.
  localparam BITS = (WIDTH + COUNT - 1) / COUNT;
  wire [13:0] write_pins = write_address << SHIFT | (1 << PORT_BITS / 18 * 2) - 1;
  wire [13:0] read_pins = read_address << SHIFT;
  wire [COUNT*BITS-1:0] written = write_data;
  wire [COUNT*BITS-1:0] read;
  assign read_data = read[WIDTH-1:0];

  genvar at;
  generate for (at = 0; at < COUNT; at = at + 1) begin : slices
    wire [35:0] d = written[at*BITS+:BITS];
    wire [17:0] a, b;
    assign read[at*BITS+:BITS] = PORT_BITS == 36 ? {{b, a}} : b;
    DP16KD #(
        .DATA_WIDTH_A(PORT_BITS), .DATA_WIDTH_B(PORT_BITS),
        .REGMODE_A("OUTREG"), .REGMODE_B("OUTREG"),
        .RESETMODE("SYNC"), .ASYNC_RESET_RELEASE("SYNC"), .GSR("AUTO")
    ) ram (
{pins}
        .CLKA(clk), .CEA(write_enable), .WEA(1'b1), .OCEA(1'b0), .RSTA(1'b0),
        .CLKB(clk), .CEB(read_enable), .WEB(1'b0), .OCEB(output_enable),
        .RSTB(clears & read_enable),
        .CSA0(1'b0), .CSA1(1'b0), .CSA2(1'b0), .CSB0(1'b0), .CSB1(1'b0), .CSB2(1'b0)
    );
  end endgenerate
endmodule
`undef {macro(prefix)}
`endif
"""
