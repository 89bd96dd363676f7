<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="cone_spring" id="cone_spring">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="plants" compartment="default_compartment" initialAmount="285" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="detritus" compartment="default_compartment" initialAmount="3579.4" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="bacteria" compartment="default_compartment" initialAmount="116.6" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="feeders" compartment="default_compartment" initialAmount="60" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="carnivores" compartment="default_compartment" initialAmount="17" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="sunlight" reversible="false">
        <listOfProducts>
          <speciesReference species="plants" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <cn type="integer"> 11184 </cn>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="litter" reversible="false">
        <listOfProducts>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <cn type="integer"> 635 </cn>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="plants_die" reversible="false">
        <listOfReactants>
          <speciesReference species="plants" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 8881 </cn>
                <ci> plants </ci>
              </apply>
              <cn type="integer"> 285 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bacteria" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 5205 </cn>
                <ci> detritus </ci>
              </apply>
              <cn> 3579.4 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="eat_detritus" reversible="false">
        <listOfReactants>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="feeders" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 2309 </cn>
                <ci> detritus </ci>
              </apply>
              <cn> 3579.4 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bacteria_die" reversible="false">
        <listOfReactants>
          <speciesReference species="bacteria" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 1600 </cn>
                <ci> bacteria </ci>
              </apply>
              <cn> 116.6 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="eat_bacteria" reversible="false">
        <listOfReactants>
          <speciesReference species="bacteria" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="feeders" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 75 </cn>
                <ci> bacteria </ci>
              </apply>
              <cn> 116.6 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="feeders_die" reversible="false">
        <listOfReactants>
          <speciesReference species="feeders" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 200 </cn>
                <ci> feeders </ci>
              </apply>
              <cn type="integer"> 60 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="eat_feeders" reversible="false">
        <listOfReactants>
          <speciesReference species="feeders" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="carnivores" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 370 </cn>
                <ci> feeders </ci>
              </apply>
              <cn type="integer"> 60 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="carnivores_die" reversible="false">
        <listOfReactants>
          <speciesReference species="carnivores" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 167 </cn>
                <ci> carnivores </ci>
              </apply>
              <cn type="integer"> 17 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="plants_loss" reversible="false">
        <listOfReactants>
          <speciesReference species="plants" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 2303 </cn>
                <ci> plants </ci>
              </apply>
              <cn type="integer"> 285 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="detritus_loss" reversible="false">
        <listOfReactants>
          <speciesReference species="detritus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 3969 </cn>
                <ci> detritus </ci>
              </apply>
              <cn> 3579.4 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bacteria_loss" reversible="false">
        <listOfReactants>
          <speciesReference species="bacteria" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 3530 </cn>
                <ci> bacteria </ci>
              </apply>
              <cn> 116.6 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="feeders_loss" reversible="false">
        <listOfReactants>
          <speciesReference species="feeders" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 1814 </cn>
                <ci> feeders </ci>
              </apply>
              <cn type="integer"> 60 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="carnivores_loss" reversible="false">
        <listOfReactants>
          <speciesReference species="carnivores" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <cn type="integer"> 203 </cn>
                <ci> carnivores </ci>
              </apply>
              <cn type="integer"> 17 </cn>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
