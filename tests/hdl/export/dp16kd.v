// What gebr and Yosys use of the ECP5's block RAM: port A writes, and port B reads. The tests first
// check this model on Yosys's own mapping of an inferred RAM. As in Lattice's models of its block
// RAMs, RSTB clears the read whatever CEB is, and the output register if OCEB is high.
module DP16KD (
    input CLKA, CEA, WEA, OCEA, RSTA, CSA0, CSA1, CSA2,
    input CLKB, CEB, WEB, OCEB, RSTB, CSB0, CSB1, CSB2,
    input `ADA, `ADB, `DIA, `DIB,
    output `DOA, `DOB
);
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";
  parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "AUTO";
  localparam SHIFT = $clog2(DATA_WIDTH_A + 1) - 1;
  wire [13:0] write_pins = {`ADA}, read_pins = {`ADB};
  wire [35:0] written = {`DIB, `DIA};
  reg [DATA_WIDTH_A-1:0] words[0:(1 << 14 - SHIFT) - 1];
  reg [35:0] read, held;
  integer at;

  always @(posedge CLKA)
    if (CEA && WEA && !RSTA && {CSA2, CSA1, CSA0} == 0)
      for (at = 0; at < DATA_WIDTH_A; at = at + 1)
        if (DATA_WIDTH_A < 18 || write_pins[at/9]) words[write_pins>>SHIFT][at] <= written[at];

  always @(posedge CLKB) begin
    if (RSTB) read <= 0;
    else if (CEB && !WEB && {CSB2, CSB1, CSB0} == 0 && DATA_WIDTH_B == DATA_WIDTH_A)
      read <= words[read_pins>>SHIFT];
    if (OCEB) held <= RSTB ? 0 : read;
  end

  wire [35:0] a = REGMODE_A == "OUTREG" ? held : read, b = REGMODE_B == "OUTREG" ? held : read;
  assign {`DOA} = DATA_WIDTH_B == 36 ? a[17:0] : 18'bx;
  assign {`DOB} = DATA_WIDTH_B == 36 ? b[35:18] : b[17:0];
endmodule
