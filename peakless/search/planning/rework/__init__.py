"""Plans for instances that are not plain: with parts, with lines, or with tasks that overlap their predecessors."""
