// A memory of 192-bit words, spread over seven simulated chips that fail one after another. No chip
// says that it has failed: the decoder finds out, mends the word and names the culprits.
module top;
  localparam CHIPS = 7, COLUMN = 56, WORDS = 64;
  // A dead chip reads all zeros or all ones. With this bit of its column inverted on the way in and
  // out, neither passes the local parity.
  localparam [COLUMN-1:0] INVERTED = 1;

  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  reg [COLUMN-1:0] cells[0:CHIPS*WORDS-1];
  reg [CHIPS-1:0] dead = 0, stuck = 0, burst = 0, retired = 0;

  function [191:0] word(input [31:0] address);
    word = {6{address + 32'd1}} * 192'h9e3779b97f4a7c15f39cc0605cedc8341082276bf3a27251;
  endfunction

  function [COLUMN-1:0] read_chip(input integer chip, input integer address);
    begin
      read_chip = cells[chip*WORDS+address];
      if (dead[chip]) read_chip = 0;
      if (stuck[chip]) read_chip = read_chip | 56'h00_04_00_00_00_40_00;
      // Two transfers flip alike, which the local parity cannot see.
      if (burst[chip]) read_chip = read_chip ^ 56'h00_00_00_ff_ff_00_00;
    end
  endfunction

  reg [191:0] written = 0;
  reg [CHIPS*COLUMN-1:0] fetched = 0;
  reg writes = 0, reads = 0;
  wire [CHIPS*COLUMN-1:0] encoded, mended;
  wire [CHIPS-1:0] culprits;
  wire stores, returns, too_many, unlocated;

  memory_encoder encoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(written), .s_axis_tvalid(writes), .s_axis_tready(),
      .m_axis_tdata(encoded), .m_axis_tvalid(stores), .m_axis_tready(1'b1));

  memory_decoder decoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(fetched), .s_axis_tuser(retired), .s_axis_tvalid(reads), .s_axis_tready(),
      .m_axis_tdata(mended), .m_axis_tuser({culprits, unlocated, too_many}),
      .m_axis_tvalid(returns), .m_axis_tready(1'b1));

  // The data is the first six transfers of each of the first four chips.
  wire [191:0] data = {mended[3*COLUMN+:48], mended[2*COLUMN+:48], mended[COLUMN+:48], mended[47:0]};

  integer stored = 0, whole, flagged, j;
  reg [CHIPS-1:0] named;
  always @(posedge clk) begin
    if (stores) begin
      for (j = 0; j < CHIPS; j = j + 1) cells[j*WORDS+stored] = encoded[j*COLUMN+:COLUMN] ^ INVERTED;
      stored = stored + 1;
    end
    if (returns && (too_many || unlocated)) flagged = flagged + 1;
    else if (returns) begin
      if (data !== word(whole + flagged)) $fatal(1, "word %0d is wrong", whole + flagged);
      whole = whole + 1;
      named = named | culprits;
    end
  end

  integer address, chip;
  task read_all(input [8*48-1:0] story, input [CHIPS-1:0] guilty, input integer due);
    begin
      {whole, flagged, named} = 0;
      for (address = 0; address < WORDS; address = address + 1) begin
        @(negedge clk) reads = 1;
        for (chip = 0; chip < CHIPS; chip = chip + 1)
          fetched[chip*COLUMN+:COLUMN] = read_chip(chip, address) ^ INVERTED;
      end
      @(negedge clk) reads = 0;
      wait (whole + flagged == WORDS) #1;
      $write("%0s: %0d words whole, %0d flagged; chips named:", story, whole, flagged);
      for (chip = 0; chip < CHIPS; chip = chip + 1) if (named[chip]) $write(" %0d", chip);
      if (named == 0) $write(" none");
      $display;
      if (named !== guilty || whole != due) $fatal(1, "that is not what was done to them");
    end
  endtask

  initial begin
    #20 rst = 0;
    for (address = 0; address < WORDS; address = address + 1)
      @(negedge clk) {writes, written} = {1'b1, word(address)};
    @(negedge clk) writes = 0;
    wait (stored == WORDS) read_all("no fault", 0, WORDS);
    dead[2] = 1;
    read_all("chip 2 is dead", 7'b0000100, WORDS);
    burst[5] = 1;
    read_all("and a burst hits chip 5", 7'b0100100, WORDS);
    {burst, stuck[0], dead[6]} = {7'b0, 2'b11};
    read_all("chips 2 and 6 are dead, and 0 has stuck bits", 7'b1000101, WORDS);
    retired = dead;
    read_all("the dead chips are retired", 7'b0000001, WORDS);
    {dead[1], dead[3]} = 2'b11;
    read_all("four chips are dead", 0, 0);
    $display("PASS: every word came back whole, or flagged");
    $finish;
  end

  initial #100000 $fatal(1, "the memory hangs");
endmodule
