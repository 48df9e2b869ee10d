# apt install libstatistics-distributions-perl
# pvbench audit --command "perl examples/distributions.pl" --returns sf --whole-df --df-range 1 1000
use strict;
use warnings;
use Statistics::Distributions;

while (<STDIN>) {
    my ($t, $df) = split;
    print Statistics::Distributions::tprob($df, $t), "\n";
}
