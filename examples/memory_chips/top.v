// A simulated DDR4 DIMM of 18 x4 chips, in which a pin sticks, a chip dies and is retired, and a
// second chip then fails. No chip says that it has failed: the decoder finds out.
module top;
  localparam CHIPS = 18, BUS = 72, BEATS = 8, LINES = 64;

  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  reg [511:0] written = 0;
  reg [BUS*BEATS-1:0] fetched = 0;
  reg [CHIPS-1:0] retired = 0;
  reg writes = 0, reads = 0;
  wire [BUS*BEATS-1:0] burst;
  wire [511:0] line;
  wire [CHIPS-1:0] corrected;
  wire stores, returns, uncorrectable, doubtful;

  memory_encoder encoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(written), .s_axis_tvalid(writes),
      .m_axis_tdata(burst), .m_axis_tvalid(stores));

  memory_decoder decoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(fetched), .s_axis_tuser(retired), .s_axis_tvalid(reads),
      .m_axis_tdata(line), .m_axis_tuser({corrected, doubtful, uncorrectable}),
      .m_axis_tvalid(returns));

  // The DIMM. A fault holds some of its DQ pins at 0 or at 1, in every beat.
  reg [BUS*BEATS-1:0] cells[0:LINES-1];
  reg [BUS-1:0] stuck_low = 0, stuck_high = 0;
  // What each line should hold.
  reg [511:0] expected[0:LINES-1];

  task write(input integer address, input [511:0] value);
    begin
      @(negedge clk) {writes, written} = {1'b1, value};
      @(negedge clk) writes = 0;
      while (!stores) @(negedge clk);
      cells[address] = burst;
    end
  endtask

  // Afterwards the decoder's outputs hold the line and its flags.
  task read(input integer address);
    begin
      @(negedge clk) reads = 1;
      fetched = cells[address] & ~{BEATS{stuck_low}} | {BEATS{stuck_high}};
      @(negedge clk) reads = 0;
      while (!returns) @(negedge clk);
    end
  endtask

  // The check bits depend on the whole line, so a partial write is a read, a merge and a write.
  // A line that is uncorrectable must stay as it is, or its damage would be written back as good.
  task write_byte(input integer address, input integer place, input [7:0] value);
    reg [511:0] merged;
    begin
      read(address);
      merged = line;
      merged[8*place+:8] = value;
      if (!uncorrectable) write(address, merged);
    end
  endtask

  integer address, at, right, flagged;
  reg [CHIPS-1:0] named;
  task read_all(input [8*40-1:0] story, input [CHIPS-1:0] guilty, input integer due);
    begin
      {right, flagged, named} = 0;
      for (address = 0; address < LINES; address = address + 1) begin
        read(address);
        if (uncorrectable) flagged = flagged + 1;
        else if (line === expected[address]) right = right + 1;
        else $fatal(1, "line %0d is wrong", address);
        named = named | corrected;
      end
      $write("%0s: %0d lines right, %0d uncorrectable; chips named:", story, right, flagged);
      for (at = 0; at < CHIPS; at = at + 1) if (named[at]) $write(" %0d", at);
      if (named == 0) $write(" none");
      $display;
      if (named !== guilty || right != due) $fatal(1, "that is not what was done to the DIMM");
    end
  endtask

  initial begin
    for (address = 0; address < LINES; address = address + 1) cells[address] = 0;
    #20 rst = 0;
    read_all("never written", 0, 0);
    for (address = 0; address < LINES; address = address + 1) begin
      for (at = 0; at < 16; at = at + 1) expected[address][32*at+:32] = $random;
      write(address, expected[address]);
    end
    read_all("no fault", 0, LINES);
    stuck_high[21] = 1;
    read_all("DQ 21 is stuck high", 1 << 5, LINES);
    {stuck_high[21], stuck_low[23:20]} = 5'b01111;
    read_all("its chip dies", 1 << 5, LINES);
    retired[5] = 1;
    read_all("the chip is retired", 0, LINES);
    write_byte(3, 2, 8'h5a);
    expected[3][23:16] = 8'h5a;
    read_all("one byte is written", 0, LINES);
    stuck_high[51:48] = 4'hf;
    read_all("a second chip fails", 0, 0);
    $display("PASS: every line came back right, or flagged");
    $finish;
  end

  initial #1000000 $fatal(1, "the memory hangs");
endmodule
