"""The experience study: what happened over several years, against what is assumed."""
