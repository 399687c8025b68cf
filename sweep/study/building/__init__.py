"""From a document to a `Study`: names resolved, formulas made graphs, meanings checked."""
