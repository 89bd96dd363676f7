<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="hippe_periodic" id="hippe_periodic">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="x1" compartment="default_compartment" initialAmount="3" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="x2" compartment="default_compartment" initialAmount="3" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="u1" value="3" constant="true"/>
      <parameter id="u2" value="3" constant="true"/>
      <parameter id="k21" constant="true"/>
      <parameter id="k12" constant="true"/>
      <parameter id="k01" constant="true"/>
      <parameter id="k02" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="k21">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn type="integer"> 4 </cn>
            <cn type="integer"> 3 </cn>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="k12">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn type="integer"> 2 </cn>
            <cn type="integer"> 3 </cn>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="k01">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn type="integer"> 1 </cn>
            <cn type="integer"> 3 </cn>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="k02">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn type="integer"> 5 </cn>
            <cn type="integer"> 3 </cn>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="z1" reversible="false">
        <listOfProducts>
          <speciesReference species="x1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <ci> u1 </ci>
              <apply>
                <sin/>
                <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="z2" reversible="false">
        <listOfProducts>
          <speciesReference species="x2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <ci> u2 </ci>
              <apply>
                <sin/>
                <apply>
                  <times/>
                  <cn type="integer"> 2 </cn>
                  <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="f21" reversible="false">
        <listOfReactants>
          <speciesReference species="x1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="x2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k21 </ci>
              <ci> x1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="f12" reversible="false">
        <listOfReactants>
          <speciesReference species="x2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="x1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k12 </ci>
              <ci> x2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="y1" reversible="false">
        <listOfReactants>
          <speciesReference species="x1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k01 </ci>
              <ci> x1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="y2" reversible="false">
        <listOfReactants>
          <speciesReference species="x2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k02 </ci>
              <ci> x2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
