"""The accuracy of rfsrc_auto and of oblique forests, against their rivals, on real data."""
